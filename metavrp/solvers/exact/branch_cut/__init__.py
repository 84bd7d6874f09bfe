"""The exact methods of Adulyasak and Jaillet (2016) and of Jaillet, Qi and Sim (2016), on SCIP."""
