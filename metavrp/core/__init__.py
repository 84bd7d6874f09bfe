"""The compiled route core that all heuristics share: travel, duration, load, routes and their evaluators."""
