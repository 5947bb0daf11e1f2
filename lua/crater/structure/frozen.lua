-- Read-only views of tables. Indexing, `#`, `ipairs`, `pairs` and `table.unpack` see through them; raw access does not.

---@param key any
local function refuse(_, key)
  error(("cannot set '%s': a structure never changes; structure:with { ... } gives a changed copy"):format(key), 2)
end

---@param view table
---@return integer
local function length(view) return #getmetatable(view).__index end

---@param view table
---@return function iterator
---@return table view
---@return nil
local function entries(view)
  local data = getmetatable(view).__index
  return function(_, key) return next(data, key) end, view, nil
end

---@param data table
---@param meta? table further metamethods; becomes the view's metatable
---@return table
return function(data, meta)
  meta = meta or {}
  meta.__index, meta.__newindex, meta.__len, meta.__pairs = data, refuse, length, entries
  return setmetatable({}, meta)
end
