#include "source/source.h"

#include "util/parse.h"

const struct source_ops *source_select(const char *name, struct error *error)
{
    const char *const names[] = {"auto", source_runahead.name};
    if (name && parse_name(span_of(name), "source", names, COUNT_OF(names), error) < 0) {
        error_prefix(error, "--source");
        return NULL;
    }
    return &source_runahead;
}
