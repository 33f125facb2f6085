#include "util/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

int error_set(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof(error->text), format, arguments);
    va_end(arguments);
    return -1;
}

int error_prefix(struct error *error, const char *prefix)
{
    const struct error cause = *error;
    return error_set(error, "%s: %s", prefix, cause.text);
}

void notes_add(struct notes *notes, const char *format, ...)
{
    if (notes->count == NOTES_MAX)
        return;
    struct error *note = &notes->items[notes->count];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note->text, sizeof(note->text), format, arguments);
    va_end(arguments);
    for (size_t i = 0; i < notes->count; i++)
        if (strcmp(notes->items[i].text, note->text) == 0)
            return;
    notes->count++;
}
