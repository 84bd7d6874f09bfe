"""Random days: the travel times, service times and demands of any arcs and stops on any run of days."""
