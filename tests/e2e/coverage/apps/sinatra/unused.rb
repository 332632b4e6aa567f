RATE = 2 # missed
