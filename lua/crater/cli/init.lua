-- The command line.

---@param words string[] the arguments after the program's name
---@return integer status
return function(words)
  local chunk
  if words[1] == "-e" then
    chunk = assert(load(words[2], "=(command line)"))
  else
    _G.arg = table.move(words, 1, #words, 0, {})
    package.path = (words[1]:match "^(.*)/" or ".") .. "/?.lua;" .. package.path
    chunk = assert(loadfile(words[1]))
  end
  local ok, message = xpcall(chunk, debug.traceback, table.unpack(words, 2))
  if not ok then io.stderr:write("crater: ", tostring(message), "\n") end
  return ok and 0 or 1
end
