"""The route core's versions for a planner's day. A textbook problem compiles none of them."""
