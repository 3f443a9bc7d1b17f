#!/usr/bin/env bash
# Installs skytask into empty projects and uses it there, with the node and npm that are on PATH.
# Usage: check-package.sh [tarball] [git]. The tarball holds dist/ as it is; git builds the last commit.
# With SKYTASK_CHECK_TUTORIAL set, the tutorial is followed from the tarball too; npm test follows it from the sources.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
[ $# -gt 0 ] || set -- tarball git

fail() {
  echo "$1" >&2
  exit 1
}

# A notice from Node, such as of an experimental feature, is a failure too.
expect_output() {
  local expected=$1 actual
  shift
  actual=$("$@" 2>"$work/stderr") || fail "$* failed: $(cat "$work/stderr")"
  [ "$actual" = "$expected" ] || fail "$* printed $actual, and not $expected"
  ! grep '^(node:' "$work/stderr" || fail "$* printed the notice above."
}

pack() {
  # Without its scripts, since npm would build again.
  mkdir "$work/package"
  (cd "$root" && cp -r README.md LICENSE $(node -p 'require("./package.json").files.join(" ")') "$work/package")
  node -p 'JSON.stringify({ ...require(process.argv[1]), scripts: {} })' "$root/package.json" >"$work/package/package.json"
  (cd "$work/package" && npm pack --silent --pack-destination "$work" >/dev/null)
  local wanted='package\.json|[A-Z]+\.md|LICENSE|dist/.*\.(c?js|d\.c?ts|yaml|json|wasm)|docs/.*\.(md|png|svg)|examples/.*\.(ts|yaml)'
  ! tar -tzf "$work"/skytask-*.tgz | grep -vE "^package/($wanted)$" || fail "The tarball holds the needless files above."
}

readme_block() { awk -v fence='```'"$1" '$0 == fence { on = 1; next } on && /^```/ { exit } on' node_modules/skytask/README.md; }

check_command() {
  npx --no-install skytask demo --log-level error >/dev/null
  [ -s skytask-out/report.html ] || fail "The demo wrote no report."
  [ -n "${SKYTASK_REFERENCE_DATA:-}" ] || return 0
  npx --no-install skytask run photometry "$SKYTASK_REFERENCE_DATA/images/spitzer_irac2.fits" --out spitzer --log-level error >/dev/null
  cp "$root/scripts/count-glimpse-stars.mjs" .
  expect_output "224 of 224" node count-glimpse-stars.mjs spitzer/sources/spitzer_irac2.ecsv
}

check_own_code() {
  readme_block ts >peak.ts
  readme_block yaml >mine.yaml
  local program='runPipeline("mine.yaml", { files: ["skytask-out/demo.fits"], out: "mine", jobs: Number(process.argv[2]), force: true })
    .then(({ tasks }) => console.log(JSON.stringify(tasks.find(({ label }) => label === "peak")?.succeeded)));'
  printf '%s\n' 'import { runPipeline } from "skytask";' "void $program" >main.ts
  printf '%s\n' 'const { runPipeline } = require("skytask");' "$program" >main.cjs
  node -p 'Object.keys(require("skytask/package.json").exports).filter((name) => !name.endsWith(".json"))
    .map((name, index) => `export * as entry${index} from "skytask${name.slice(1)}";`).join("\n")' >entries.ts

  expect_output 1 npx --no-install tsx main.ts 1
  expect_output 1 npx --no-install tsx main.ts 2
  expect_output 1 node main.cjs 1
  "$root/node_modules/.bin/tsc" --noEmit --strict --module nodenext main.ts peak.ts entries.ts
}

# The page begins with skytask init, npm install and npm test.
check_tutorial() {
  node "$root/scripts/follow-tutorial.js" >"$work/tutorial.sh"
  local bin=$PWD/node_modules/.bin
  mkdir "$work/tutorial"
  (cd "$work/tutorial" && PATH=$PATH:$bin npm_config_prefer_offline=true npm_config_audit=false bash "$work/tutorial.sh") >"$work/tutorial.log" 2>&1 ||
    fail "The tutorial failed: $(cat "$work/tutorial.log")"
}

for source in "$@"; do
  mkdir "$work/$source"
  cd "$work/$source"
  npm init -y >/dev/null
  if [ "$source" = tarball ]; then
    pack
    npm install --ignore-scripts --prefer-offline --no-audit --no-fund --loglevel=error "$work"/skytask-*.tgz
  else
    npm install --allow-git=root --prefer-offline --no-audit --no-fund --loglevel=error "git+file://$root#$(git -C "$root" rev-parse HEAD)"
  fi
  check_command
  check_own_code
  if [ "$source" = tarball ]; then
    [ -z "${SKYTASK_CHECK_TUTORIAL:-}" ] || check_tutorial
    npm pkg set type=module
    expect_output 1 npx --no-install tsx main.ts 2
  fi
  echo "The package works on Node $(node -v) with npm $(npm -v) when installed from $source."
done
