-- Every public name `crater.NAME`, and where it lives: "module", or "module:field".

---@type table<string, string>
return {
  units = "crater.units",
  array = "crater.array",
  linalg = "crater.linalg",
  mixer = "crater.mixer",
  json = "crater.json",
  fit = "crater.fit",
  minimize = "crater.minimize",

  molecule = "crater.structure:molecule",
  dimer = "crater.structure:dimer",
  crystal = "crater.structure:crystal",
  bulk = "crater.structure:bulk",
  read = "crater.io:read",
  parse = "crater.io:parse",

  atom = "crater.atom",
  radial_mesh = "crater.radial_mesh",
  gaussian = "crater.methods.gaussian",
  agb = "crater.methods.agb",
  lmto = "crater.methods.lmto",
  asw = "crater.methods.asw",
  cellular = "crater.methods.cellular",
  scf = "crater.scf",
  load = "crater.io.saved:load",

  sweep = "crater.workflows.sweep",
  range = "crater.workflows.range",
  write_table = "crater.io.table:write",
  scan = "crater.workflows.scan",
  binding_curve = "crater.workflows.binding_curve",
  relax = "crater.workflows.relax",
  vibrations = "crater.workflows.vibrations",
  eos = "crater.workflows.eos",
  cohesive_energy = "crater.workflows.cohesive_energy",
  formation = "crater.workflows.formation",
  linkage = "crater.workflows.linkage",
  cells = "crater.workflows.cells",
  kerker = "crater.workflows.kerker",
  plot = "crater.plot",
}
