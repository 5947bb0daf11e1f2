local K = { ion_importance = 0.003, smoothing = 1e-6, highest = 10, top = 6, lowest = 0.35, charge = 1 }
return K
