#include "cli/commands.h"
#include "util/file.h"

#include <errno.h>
#include <string.h>

int output_error(const struct error *error, int status)
{
    fprintf(stderr, "cxlemu: %s\n", error->text);
    return status;
}

void output_notes(const struct notes *notes, size_t first)
{
    for (size_t i = first; i < notes->count; i++)
        fprintf(stderr, "cxlemu: warning: %s\n", notes->items[i].text);
}

static bool json_on_stdout(const struct options *options)
{
    return options->json && strcmp(options->json, "-") == 0;
}

int output_check(const struct options *options, struct error *error)
{
    if (options->json && !json_on_stdout(options) && file_check_writable(options->json, error))
        return error_prefix(error, "--json");
    return 0;
}

int output_json(const struct options *options, struct json_object *report, struct error *error)
{
    int result = 0;
    if (json_on_stdout(options))
        puts(report_json_text(report));
    else if (options->json)
        result = file_replace(options->json, report_json_text(report), error);
    json_object_put(report);
    if (result == 0 && (fflush(stdout) || ferror(stdout)))
        return error_set(error, "cannot write to standard output: %s", strerror(errno));
    return result;
}

FILE *output_stream(const struct options *options)
{
    if (options->quiet)
        return NULL;
    return json_on_stdout(options) ? stderr : stdout;
}
