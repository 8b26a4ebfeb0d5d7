"""Many runs. Internal."""
