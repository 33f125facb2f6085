#include "launch/locate.h"

#include "util/base.h"

#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int locate_library(const char *name, char path[PATH_MAX], struct error *error)
{
    char program[PATH_MAX] = "";
    const char *folder = realpath("/proc/self/exe", program) ? dirname(program) : PKGLIBDIR;
    const char *const places[][2] = {{folder, ""}, {folder, "/../lib/cxlemu"}, {PKGLIBDIR, ""}};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        char candidate[2 * PATH_MAX];
        snprintf(candidate, sizeof(candidate), "%s%s/%s", places[i][0], places[i][1], name);
        if (realpath(candidate, path) && access(path, R_OK) == 0)
            return 0;
    }
    return error_set(error, "cannot find %s in %s or %s; is cxlemu installed whole?", name, folder,
                     PKGLIBDIR);
}
