"""Roads from files and servers, under one set of rules."""
