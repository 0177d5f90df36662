# Ten thousand cells, each with its own dipoles
# The cells are those of configuration II, with a spread of sizes. See /cells in the result.
theory: corrected
diversity:
  model: frozen        # with noise, the cells are Langevin paths
pulse: {shape: square, amplitude: 40 kV/m, width: 1 us}
time: {duration: 2 us}
density:
  method: sampled
  count: 10000
  snapshots: 51
  threshold: 0.4 V
seed: 0
