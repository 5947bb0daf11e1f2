-- The syntax of CIF: blocks of tagged values and loops. What the tags mean is in cif.lua.
local text = require "crater.io.text"

-- A quote closes a value only before a blank; CIF 2 also has triple quotes.
local function quoted(line, at)
  local mark = line:match("^'''", at) or line:match('^"""', at) or line:sub(at, at)
  local close = line:find(mark .. "%f[%s\0]", at + #mark)
  if close then return line:sub(at + #mark, close - 1), close + #mark end
  return line:sub(at + #mark), #line + 1
end

local function split_line(line, number, emit)
  local at = line:find "%S"
  while at and line:sub(at, at) ~= "#" do
    local word, after
    local is_quoted = line:find("^['\"]", at)
    if is_quoted then word, after = quoted(line, at) else word, after = line:match("^(%S+)()", at) end
    emit { text = word, line = number, quoted = is_quoted }
    at = line:find("%S", after)
  end
end

local function tokenize(source, name)
  local tokens, field, start = {}, nil, nil
  local function emit(token) tokens[#tokens + 1] = token end
  for number, line in ipairs(text.lines(source)) do
    if line:find "^;" and field then
      emit { text = table.concat(field, "\n"), line = start, quoted = true }
      split_line(line:sub(2), number, emit)
      field = nil
    elseif line:find "^;" then
      field, start = { line:sub(2) }, number
    elseif field then
      field[#field + 1] = line
    else
      split_line(line, number, emit)
    end
  end
  if field then text.fail(name, start, "the text field that opens here is never closed by a ';'") end
  return tokens
end

local function kind_of(token)
  if not token then return "end" end
  if token.quoted then return "value" end
  local word = token.text:lower()
  return word:find "^_" and "tag" or word:match "^(loop)_$" or word:match "^(data)_" or word:match "^(save)_" or "value"
end

local function add_column(block, token)
  local tag = token.text:lower():gsub("%.", "_")
  local column = { tag = tag, line = token.line, earlier = block[tag] }
  block[tag] = column
  return column
end

local function read_loop(tokens, at, block)
  local columns, count = {}, 0
  while kind_of(tokens[at]) == "tag" do columns[#columns + 1], at = add_column(block, tokens[at]), at + 1 end
  while #columns > 0 and kind_of(tokens[at]) == "value" do
    table.insert(columns[count % #columns + 1], tokens[at])
    count, at = count + 1, at + 1
  end
  for _, column in ipairs(columns) do
    if count % #columns ~= 0 then
      column.problem = ("the loop has %d columns but %d values: one is missing, or needs quotes"):format(#columns,
        count)
    end
  end
  return at
end

local function read_item(tokens, at, block)
  local column = add_column(block, tokens[at])
  at = at + 1
  if kind_of(tokens[at]) ~= "value" then
    column.problem = column.tag .. " has no value"
    return at
  end
  -- People leave out the quotes around a name with blanks, so the rest of the line belongs to the value.
  local words, line = {}, tokens[at].line
  while kind_of(tokens[at]) == "value" and tokens[at].line == line do
    words[#words + 1], at = tokens[at].text, at + 1
  end
  column[1] = { text = table.concat(words, " "), line = line }
  return at
end

---The data blocks. Each maps a tag (lower case, "_" for ".") to its list of `{ text, line }`.
---A fault in a column is left in its `problem`, since it matters only to a reader of that column.
---@param source string
---@param name string
---@return table[]
return function(source, name)
  local tokens, blocks, at = tokenize(source, name), { {} }, 1
  while tokens[at] do
    local kind = kind_of(tokens[at])
    if kind == "loop" then
      at = read_loop(tokens, at + 1, blocks[#blocks])
    elseif kind == "tag" then
      at = read_item(tokens, at, blocks[#blocks])
    else
      if kind == "data" then blocks[#blocks + 1] = {} end
      at = at + 1
    end
  end
  return blocks
end
