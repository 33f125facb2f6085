#include "cli/commands.h"
#include "cli/setup.h"
#include "report/text.h"

int command_topo(const struct options *options, struct notes *notes)
{
    static struct setup setup;
    struct error error;
    if (setup_parse(options, &setup, notes, &error))
        return output_error(&error, EXIT_USAGE);
    setup.ticks = TICKS_TIMER;
    if (setup.system.dram_ns == 0 && setup_probe(&setup, notes, &error))
        return output_error(&error, EXIT_ERROR);
    output_notes(notes, 0);
    if (output_stream(options))
        text_print_system(output_stream(options), &setup.system, &setup.policies);
    if (output_json(options, report_json_system(&setup.system, &setup.policies, notes), &error))
        return output_error(&error, EXIT_ERROR);
    return 0;
}
