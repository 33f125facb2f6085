/* Programs that use 32 MiB at a time, in ways that could be mistaken for more. */
#include "case.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <sys/syscall.h>

#define SIZE (32 * MIB)

static char *touch(char *memory)
{
    memset(memory, 1, SIZE);
    usleep(150000); /* so that it is seen */
    return memory;
}

static void in_children(char *memory, int writing)
{
    pid_t children[3];
    for (size_t i = 0; i < 3; i++) {
        children[i] = fork();
        if (children[i] == 0) {
            if (writing)
                touch(memory);
            usleep(600000);
            _exit(0);
        }
    }
    for (size_t i = 0; i < 3; i++)
        await(children[i]);
}

static void fork_and_read(void)
{
    in_children(touch(map(SIZE, MAP_PRIVATE)), 0);
}

static void fork_and_write(void)
{
    in_children(touch(map(SIZE, MAP_PRIVATE)), 1);
}

static void share(void)
{
    in_children(touch(map(SIZE, MAP_SHARED)), 1);
}

static void release(void)
{
    char *memory = map(3 * SIZE, MAP_PRIVATE);
    REQUIRE(munmap(touch(memory), SIZE) == 0);
    REQUIRE(madvise(touch(memory + SIZE), SIZE, MADV_DONTNEED) == 0);
    touch(memory + 2 * SIZE);
}

/* A terabyte of which little is used, and that by the kernel. */
static void reserve(void)
{
    char *memory = map(MIB * MIB, MAP_PRIVATE | MAP_NORESERVE);
    REQUIRE(read(open("/dev/zero", O_RDONLY), memory + SIZE, SIZE) == SIZE);
}

static void scribble(void)
{
    FILE *maps = fopen("/proc/self/maps", "r");
    char line[512];
    uint32_t *arena = NULL;
    while (maps && fgets(line, sizeof(line), maps))
        if (strstr(line, "cxlemu-arena"))
            arena = (uint32_t *)strtoul(line, NULL, 16);
    REQUIRE(arena && fclose(maps) == 0);
    /* Ticks are blocked, as its own agent would soon hang on this, and the scribbling end. */
    const uint64_t all = UINT64_MAX;
    syscall(SYS_rt_sigprocmask, SIG_BLOCK, &all, NULL, sizeof(all));
    if (syscall(SYS_fork) == 0) {
        usleep(700000);
        kill(getppid(), SIGKILL);
        _exit(0);
    }
    srandom((unsigned)strtoul(arguments[2], NULL, 10));
    for (;; syscall(SYS_futex, &arena[2], FUTEX_WAKE, 1))
        for (int i = 0; i < 300; i++)
            arena[random() % 20000] = (uint32_t)(random() % 2 ? random() % 8 : random() * 2);
}

CASES(CASE(fork_and_read), CASE(fork_and_write), CASE(share), CASE(release), CASE(reserve),
      CASE(scribble))
