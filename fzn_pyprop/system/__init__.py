"""All that differs between Linux, macOS and Windows. Nothing outside this folder asks which of them it is on."""
