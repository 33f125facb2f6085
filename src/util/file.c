#include "util/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static int cannot_write(const char *path, int cause, struct error *error)
{
    return error_set(error, "cannot write %s: %s", path, strerror(cause));
}

static bool written_in_place(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 &&
           (!S_ISREG(status.st_mode) || strncmp(path, "/dev/std", 8) == 0 ||
            strncmp(path, "/dev/fd/", 8) == 0 || strncmp(path, "/proc/", 6) == 0);
}

static void resolve(const char *path, char resolved[PATH_MAX])
{
    if (!realpath(path, resolved))
        snprintf(resolved, PATH_MAX, "%s", path);
}

int file_check_writable(const char *path, struct error *error)
{
    struct stat status;
    if (!*path)
        return error_set(error, "the file name is empty");
    if (path[strlen(path) - 1] == '/' || (stat(path, &status) == 0 && S_ISDIR(status.st_mode)))
        return cannot_write(path, EISDIR, error);
    char resolved[PATH_MAX];
    resolve(path, resolved);
    if (access(written_in_place(path) ? path : dirname(resolved), W_OK))
        return cannot_write(path, errno, error);
    return 0;
}

/* Closes `fd`. Returns 0 or an errno. */
static int write_line(int fd, const char *text, bool sync)
{
    if (fd < 0)
        return errno;
    const int cause = dprintf(fd, "%s\n", text) < 0 || (sync && fsync(fd)) ? errno : 0;
    return close(fd) && !cause ? errno : cause;
}

int file_replace(const char *path, const char *text, struct error *error)
{
    if (written_in_place(path)) {
        const int cause = write_line(open(path, O_WRONLY | O_APPEND | O_CLOEXEC), text, false);
        return cause ? cannot_write(path, cause, error) : 0;
    }
    char resolved[PATH_MAX];
    char temporary[PATH_MAX + 8];
    resolve(path, resolved);
    snprintf(temporary, sizeof(temporary), "%s.XXXXXX", resolved);
    const int fd = mkostemp(temporary, O_CLOEXEC);
    if (fd < 0)
        return cannot_write(path, errno, error);

    const mode_t mask = umask(0);
    umask(mask);
    struct stat old;
    fchmod(fd, stat(resolved, &old) == 0 ? old.st_mode & 0777 : 0666 & ~mask);

    int cause = write_line(fd, text, true);
    if (!cause && rename(temporary, resolved))
        cause = errno;
    if (cause)
        unlink(temporary);
    return cause ? cannot_write(path, cause, error) : 0;
}
