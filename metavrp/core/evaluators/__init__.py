"""What uncertainty costs on a route. `interface` states what each evaluator implements."""
