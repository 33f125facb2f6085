/* The launcher's side of the run-ahead source. */
#include "source/calibrate.h"
#include "source/source.h"

#include <string.h>

#define MESSAGE_TIME_MAX_NS (3600 * NS_PER_S)
#define INSTRUCTION_MIN_NS 1e-3F
#define INSTRUCTION_MAX_NS 1e4F
#define STREAM_STEP_MAX 64

/* False for NaN too. */
static bool within(float value, float low, float high)
{
    return value >= low && value <= high;
}

static bool stream_valid(const struct stream *stream)
{
    const float most = 2 * SAMPLE_INSTRUCTIONS_MAX;
    return stream->step >= -STREAM_STEP_MAX && stream->step <= STREAM_STEP_MAX &&
           within(stream->load_lines, 0, most) && within(stream->store_lines, 0, most) &&
           within(stream->write_lines, 0, most) && within(stream->dirty_lines, 0, most);
}

static bool window_valid(const struct window *window)
{
    if (window->begin >= window->end || window->end > SAMPLE_INSTRUCTIONS_MAX ||
        !within(window->instruction_ns, INSTRUCTION_MIN_NS, INSTRUCTION_MAX_NS) ||
        !within(window->stores_per_instruction, 0, 2) || window->stream_count > WINDOW_STREAMS_MAX)
        return false;
    for (uint32_t i = 0; i < window->event_count; i++) {
        const struct event *event = &window->events[i];
        if (event->kind >= EVENT_KINDS || event->depends_on > i ||
            (i && event->position < event[-1].position))
            return false;
    }
    for (uint32_t i = 0; i < window->stream_count; i++)
        if (!stream_valid(&window->streams[i]))
            return false;
    return true;
}

static bool sample_valid(const struct sample *sample)
{
    if (sample->anchor_count > SAMPLE_ANCHORS_MAX)
        return false;
    for (uint32_t i = 0; i < sample->anchor_count; i++)
        if (!sample->anchors[i].stride ||
            !within(sample->anchors[i].period, 0, SAMPLE_INSTRUCTIONS_MAX))
            return false;
    return sample->window.end == 0 || window_valid(&sample->window);
}

static bool receive(const struct message *untrusted, struct message *message)
{
    memcpy(message, untrusted, offsetof(struct message, sample));
    if (message->user_ns > message->cpu_ns || message->cpu_ns > MESSAGE_TIME_MAX_NS ||
        message->cost_ns > MESSAGE_TIME_MAX_NS)
        return false;
    if (message->kind != MESSAGE_SAMPLE)
        return message->kind == MESSAGE_TIME;

    struct window *window = &message->sample.window;
    memcpy(&message->sample, &untrusted->sample, offsetof(struct sample, window.events));
    if (window->event_count > WINDOW_EVENTS_MAX)
        return false;
    memcpy(window->events, untrusted->sample.window.events,
           window->event_count * sizeof(struct event));
    return sample_valid(&message->sample);
}

const struct source_ops source_runahead = {
    .name = "runahead",
    .summary = "interprets ahead of each thread and times its loads; needs no PMU",
    .prepare = calibrate,
    .receive = receive,
    .measure = pace_measure,
};
