"""Forces, sinks, damping and the other source terms."""
