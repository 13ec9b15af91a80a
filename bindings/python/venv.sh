# Sourced by `test` and `lint` at the repository's root: activates the pinned tools.
venv=$PWD/.servers/python-venv
requirements=bindings/python/requirements-dev.txt
if ! cmp -s "$requirements" "$venv/installed"; then
  python3 -m venv "$venv"
  "$venv/bin/pip" install --quiet --disable-pip-version-check -r "$requirements"
  cp "$requirements" "$venv/installed"
fi
export PATH=$venv/bin:$PATH PIP_DISABLE_PIP_VERSION_CHECK=1
