"""This package has one module for each command, which holds the public function of that name."""
