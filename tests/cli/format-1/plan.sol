Route #1: A B
Cost 40
