"""What `iowatch plan` needs around the planning model: the case file, and the plan as JSON or text."""
