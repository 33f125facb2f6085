#include "cli/status_line.h"

#include "report/text.h"

#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#define WIDTH 40
#define QUIET_START_NS (0.5 * NS_PER_S)

static bool shown;

bool status_line_possible(void)
{
    const char *terminal = getenv("TERM");
    return isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0);
}

/* In the right margin, with the cursor put back, so that the target's own output goes on as it was.
 */
static bool draw(const char *text)
{
    struct winsize size = {0};
    struct termios modes;
    if (tcgetpgrp(STDERR_FILENO) != getpgrp() || tcgetattr(STDERR_FILENO, &modes) ||
        !(modes.c_lflag & ICANON))
        return false; /* in the background, or the target has taken the screen */
    const int columns = ioctl(STDERR_FILENO, TIOCGWINSZ, &size) || !size.ws_col ? 80 : size.ws_col;
    if (columns <= WIDTH)
        return false;
    fprintf(stderr, "\0337\033[%dG%*.*s\0338", columns - WIDTH, WIDTH, WIDTH, text);
    return true;
}

void status_line_show(const struct summary *summary)
{
    char line[WIDTH + 1];
    text_describe_progress(line, sizeof(line), summary);
    if (summary->wall_ns >= QUIET_START_NS)
        shown |= draw(line);
}

void status_line_clear(void)
{
    if (shown)
        draw("");
    shown = false;
}
