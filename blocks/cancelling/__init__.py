"""Event-synchronous cancelling: lining beats up, and fitting a template to each."""
