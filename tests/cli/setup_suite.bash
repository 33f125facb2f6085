# Builds the test programs once, beside a copy of cxlemu that any user can run.

setup_suite() {
    local sources=$BATS_TEST_DIRNAME/../programs name
    export BUILD=${CXLEMU_BUILD:-$BATS_TEST_DIRNAME/../../build}
    BIN=$(mktemp -d)
    export BIN PATH=$BIN:$PATH LC_ALL=C
    chmod 755 "$BIN"
    cp "$BUILD/cxlemu" "$BUILD"/libcxlemu-*.so "$BIN"
    for name in signals processes pages filters; do
        cc -O2 -D_GNU_SOURCE -pthread -Wl,-z,now -o "$BIN/$name" "$sources/$name.c"
    done
    for name in signals processes; do
        cc -O2 -D_GNU_SOURCE -pthread -static -o "$BIN/static-$name" "$sources/$name.c"
    done
}

teardown_suite() {
    rm -rf "$BIN"
}
