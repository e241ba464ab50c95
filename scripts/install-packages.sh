#!/bin/sh
# Installs the npm packages unless the installed ones are as new as the lockfile.
set -eu
cd "$(dirname "$0")/.."
if [ -x node_modules/.bin/tsc ] && [ -z "$(find package-lock.json -newer node_modules/.package-lock.json)" ]; then
  exit 0
fi
echo 'Installing the npm packages of package-lock.json into node_modules' >&2
# `npm install --global <git URL>` hands its own settings down to this script.
npm ci --global=false --location=project --prefix . --include=dev --ignore-scripts --dry-run=false >&2
