#!/bin/sh
# Installs the npm packages unless the installed ones are as new as the lockfile.
set -eu
cd "$(dirname "$0")/.."

# `npm install --global <git URL>` builds in a temporary clone, by a second npm that inherits --global.
# That one links the clone in where the package belongs, and the link dangles once the clone is gone.
link=${npm_config_global_prefix:-}/lib/node_modules/wordmove-ts
case $(pwd -P) in */git-clone*)
  if [ -h "$link" ] && [ "$(cd "$link" && pwd -P)" = "$(pwd -P)" ]; then rm "$link" && mkdir "$link"; fi ;;
esac

if [ -x node_modules/.bin/tsc ] && [ -z "$(find package-lock.json -newer node_modules/.package-lock.json)" ]; then
  exit 0
fi
echo 'Installing the npm packages of package-lock.json into node_modules' >&2
npm ci --global=false --location=project --prefix . --include=dev --ignore-scripts --dry-run=false >&2
