"""The scenarios of test/client/scenarios.json. Each public function of a module here is the one of its name."""
