#!/bin/sh
# Makes the interrupted run in this folder. The argument is the `ebi` command of version 0.1.0.
set -e
here=$(cd "$(dirname "$0")" && pwd)
# The checkpoint records this path, so the test also covers an input that has moved.
mkdir /tmp/interrupted && cd /tmp/interrupted
"$1" simulate blocks --shape 16 --measurements 3 --model identity --out made
mv made/data.npy .
"$1" infer data.npy --model identity --prior laplace --chains 1 --burn-in 300000 --draws 200 \
    --sum left=0:8 --checkpoint-every 0 --out run &
until [ -e run/.ebi/checkpoint ]; do sleep 0.01; done
kill $!
wait $! || true
mv run/.ebi/checkpoint data.npy "$here" && rm -r /tmp/interrupted
