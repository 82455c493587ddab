"""Reading problems and routes from files, and writing solutions to them."""
