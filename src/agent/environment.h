/* The two variables that load the agent: hidden from the program, and put back at each exec. */
#ifndef CXLEMU_AGENT_ENVIRONMENT_H
#define CXLEMU_AGENT_ENVIRONMENT_H

#include "util/base.h"

/* Takes them out of `environ`. Returns the launcher's socket name, or NULL outside a run. */
const char *environment_take(void);

/* Pointers' worth of room that environment_extend() needs; 0 if it is to be left out. */
size_t environment_room(char *const *variables, const char *path_if_known);

/* Builds in `room` a copy of `variables` that loads the agent, and returns it. */
char **environment_extend(char *const *variables, char **room);

/* A shell command that runs `command` in a shell that has the agent. To be freed; may be NULL. */
char *environment_wrap(const char *command);

#endif
