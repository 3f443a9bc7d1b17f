#!/usr/bin/env bash
# Installs skytask into two empty projects, from a tarball and from this repository's last commit, and uses it there.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$root"

# Where better-sqlite3 cannot download its binary it compiles for minutes, so offer it the one that we have.
mkdir "$work/prebuilds"
prebuild=$(node -p '`better-sqlite3-v${require("better-sqlite3/package.json").version}-node-v${process.versions.modules}-${process.platform}-${process.arch}`')
tar -czf "$work/prebuilds/$prebuild.tar.gz" -C node_modules/better-sqlite3 build/Release/better_sqlite3.node
export npm_config_better_sqlite3_local_prebuilds="$work/prebuilds"

npm pack --silent --pack-destination "$work" >/dev/null
tarball=$(echo "$work"/skytask-*.tgz)
if tar -tzf "$tarball" | grep -vE '^package/(package\.json|README\.md|LICENSE|dist/.*\.(js|d\.ts|yaml))$'; then
  echo "The tarball holds the needless files above." >&2
  exit 1
fi

try() {
  mkdir "$work/$1"
  cd "$work/$1"
  echo '{ "private": true, "type": "module" }' >package.json
  npm install --prefer-offline --no-audit --no-fund --loglevel=error "$2"
  npx --no-install skytask demo --log-level warn
  cp -r "$root/examples/tasks" "$root/examples/pipeline.yaml" .
  counts=$(npx --no-install skytask run pipeline.yaml skytask-out/demo.fits --out mine -j 2 --json --log-level warn)
  [ "$counts" = '{"succeeded":3,"reused":0,"failed":0,"blocked":0}' ]
  "$root/node_modules/.bin/tsc" --noEmit --strict --skipLibCheck --module nodenext --target es2023 tasks/*.ts
  echo "The package works when installed from $1."
}

(try tarball "$tarball")
(try git "git+file://$root#$(git rev-parse HEAD)")
