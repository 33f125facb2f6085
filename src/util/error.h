/* How library code tells its caller what went wrong, or what the user should know. */
#ifndef CXLEMU_UTIL_ERROR_H
#define CXLEMU_UTIL_ERROR_H

#include <stddef.h>

struct error {
    char text[768];
};

/* Both return -1, so that a failing function can end with `return error_set(...)`. */
int error_set(struct error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));
int error_prefix(struct error *error, const char *prefix);

#define NOTES_MAX 24

/* Warnings that do not stop a command. Repeats, and any past NOTES_MAX, are dropped. */
struct notes {
    size_t count;
    struct error items[NOTES_MAX];
};

void notes_add(struct notes *notes, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
