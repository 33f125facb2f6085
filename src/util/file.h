#ifndef CXLEMU_UTIL_FILE_H
#define CXLEMU_UTIL_FILE_H

#include "util/error.h"

/* Fails if file_replace() could not write `path`. Changes nothing. */
int file_check_writable(const char *path, struct error *error);

/*
 * Writes `text` and a newline beside `path`, then renames it, so a failure leaves the old file.
 * A symbolic link is followed; a pipe, a device or an open descriptor's name is written in place.
 */
int file_replace(const char *path, const char *text, struct error *error);

#endif
