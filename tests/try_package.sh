#!/usr/bin/env bash
# Installs a wheel, an sdist or a URL in a new environment outside the checkout, and runs the main job there.
set -euo pipefail
tests=$(cd "$(dirname "$0")" && pwd)
examples=$tests/../examples
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"${PYTHON:-python3}" -m venv "$scratch/venv"
source "$scratch/venv/bin/activate"
${INSTALL_PACKAGE:-pip install --quiet} "$@"
cd "$scratch"

rbstream index "$examples"/genomes/*.fa.gz -o viruses.rbi
RBSTREAM_START_METHOD=spawn rbstream match -x viruses.rbi -t 2 --emit smems --report report.html \
    < "$examples/reads.fq.gz" > smems.tsv
gzip -dc "$tests/data/example-smems.tsv.gz" | cmp - smems.tsv
grep -q "of 4,000" report.html
echo "$(rbstream --version) from $1 works on $(python --version)"
