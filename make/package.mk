.PHONY: package-check

# Installs the wheel, the sdist and a git URL into clean environments, and runs each. It needs a package index.
package-check: compiler python
	@$(call require,command -v git && { command -v qemu-x86_64 || test "$$(uname -m)" != x86_64; },git qemu-user)
	$(PYTHON) tests/long/package_check.py
