#!/bin/sh
# Runs schemathesis on a server of its own, with the demo repo. Its arguments go to `st run`. See docs/fuzzing.md.
set -eu
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
server=
trap '[ -z "$server" ] || { kill "$server"; wait "$server"; }; rm -r "$scratch"' EXIT
cd "$scratch"

address=127.0.0.1:$(node -e 'const s = net.createServer().listen(0, "127.0.0.1", () => s.close(console.log(`${s.address().port}`)))')
printf '[server]\nhttpAddress = "%s"\nworkers = 1\n' "$address" >config.toml
node "$root/dist/dvid.js" serve config.toml >server.log 2>&1 &
server=$!
curl -sf --retry 60 --retry-delay 1 --retry-all-errors "http://$address/readyz" >/dev/null
export DVID_SERVER="http://$address" SCHEMATHESIS_HOOKS="$root/test/fuzz/schemathesis_hooks.py" PYTHONDONTWRITEBYTECODE=1
node "$root/dist/dvid.js" demo

# The document gives every parameter as a string, so it cannot say which values are refused.
# An unknown method gets a 400 or a 404, as in DVID, and not a 405.
run() {
  "${ST:-st}" run "$DVID_SERVER/api/openapi.json" --checks all --phases coverage,fuzzing --max-redirects 0 \
    --exclude-checks positive_data_acceptance,negative_data_rejection,unsupported_method \
    --request-timeout 120 --suppress-health-check all --warnings off --generation-database none "$@" || failed=1
}
failed=0
# What locks the version comes second, and what deletes the repo last.
locking='/(commit|make-master|hide-branch|rename)$'
deleting='^DELETE /api/repo/'
run --exclude-name-regex "/shutdown$|^POST .*$locking|$deleting" "$@"
run --include-name-regex "^POST .*($locking|/(newversion|branch|tag)$)" "$@"
run --include-name-regex "$deleting" "$@"
if grep '"level":\(50\|60\|"error"\|"fatal"\)' server.log; then failed=1; fi
exit $failed
