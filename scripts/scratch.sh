# What the scripts that test in another environment share. They source it.
#
# Each works in a new folder, which goes when it ends. With CANWIRE_SCRATCH naming a folder, what
# they install stays there for the next run.
set -euo pipefail
cd "$(dirname "$0")/.."
[ -x .venv/bin/pytest ] || scripts/setup "[test]"
python="$PWD/.venv/bin/python"

if [ -n "${CANWIRE_SCRATCH:-}" ]; then
    mkdir -p "$CANWIRE_SCRATCH/$(basename "$0")"
    scratch=$(cd "$CANWIRE_SCRATCH/$(basename "$0")" && pwd)
else
    scratch=$(mktemp -d)
fi

tidy_up() {
    [ -n "${CANWIRE_SCRATCH:-}" ] || rm -rf "$scratch"
}
trap tidy_up EXIT

# For what needs the network.
patiently() {
    "$@" || { sleep 5 && "$@"; } || { sleep 20 && "$@"; }
}
