/* Programs that wait, block signals, or have their own uses for them. */
#include "case.h"

#include <dirent.h>
#include <poll.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/time.h>

static _Atomic long caught;
static _Atomic int finished;

static void count_signal(int number)
{
    (void)number;
    caught++;
}

static void wait_without_retry(void)
{
    int pair[2];
    char byte = 0;
    struct epoll_event event;
    const int epoll = epoll_create1(0);
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, pair) == 0);
    setsockopt(pair[0], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){0, 1}, sizeof(struct timeval));
    for (int round = 0; round < 200; round++) {
        miss(500);
        REQUIRE(epoll_wait(epoll, &event, 1, 1) == 0);
        miss(500);
        REQUIRE(poll(NULL, 0, 1) == 0);
        miss(500);
        REQUIRE(usleep(100) == 0);
        REQUIRE(round % 10 || (read(pair[0], &byte, 1) < 0 && errno == EAGAIN));
    }
    work();
}

/* Works until its standard input ends, and never retries a wait. */
static void serve(void)
{
    struct epoll_event event = {.events = EPOLLIN};
    const int epoll = epoll_create1(0);
    REQUIRE(epoll_ctl(epoll, EPOLL_CTL_ADD, STDIN_FILENO, &event) == 0);
    for (char byte;;) {
        REQUIRE(epoll_wait(epoll, &event, 1, -1) == 1);
        if (read(STDIN_FILENO, &byte, 1) != 1)
            break;
        work();
    }
    REQUIRE(waitpid(-1, NULL, WNOHANG | __WALL) < 0 && errno == ECHILD);
}

static void block_all(void)
{
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    work_in_thread(NULL);
    pthread_join(start(work_in_thread), NULL);
}

static int count_descriptors(void)
{
    DIR *folder = opendir("/proc/self/fd");
    int count = 0;
    while (folder && readdir(folder))
        count++;
    if (folder)
        closedir(folder);
    return count;
}

static void look_around(void)
{
    struct sigaction found;
    for (int number = 1; number <= SIGRTMAX; number++)
        if (sigaction(number, NULL, &found) == 0 && signal(number, count_signal) != SIG_ERR)
            REQUIRE(found.sa_handler == SIG_DFL || found.sa_handler == SIG_IGN);
    errno = EDOM;
    miss(100000);
    REQUIRE(errno == EDOM);
    stack_t stack;
    REQUIRE(sigaltstack(NULL, &stack) == 0 && stack.ss_flags == SS_DISABLE);
    REQUIRE(sigaction(SIGSEGV, NULL, &found) == 0 && found.sa_handler == count_signal);
    printf("%ld signals, %d descriptors\n", (long)caught, count_descriptors());
}

static void miss_in_handler(int number)
{
    (void)number;
    miss(20000);
}

static void use_stack(size_t size, int with_handler)
{
    char *memory = map(MIB, MAP_PRIVATE);
    REQUIRE(mprotect(memory, 4096, PROT_NONE) == 0);
    REQUIRE(sigaltstack(&(stack_t){.ss_sp = memory + 4096, .ss_size = size}, NULL) == 0);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = miss_in_handler, .sa_flags = SA_ONSTACK},
              NULL);
    if (with_handler)
        raise(SIGUSR1);
    work();
    stack_t found;
    REQUIRE(sigaltstack(NULL, &found) == 0 && found.ss_size == size && found.ss_flags == 0);
}

static void small_stacks(void)
{
    const size_t one_frame = (size_t)sysconf(_SC_MINSIGSTKSZ);
    miss(1);
    use_stack(one_frame + 2500, 1);
    use_stack(one_frame + 512, 1);
    use_stack(2048, 0);
}

static _Thread_local sigjmp_buf recovery;
static _Thread_local volatile char *volatile expected;
static char *flickering;

static void recover(int number, siginfo_t *info, void *context)
{
    (void)context;
    if (number != SIGSEGV || !expected || info->si_addr != expected)
        _exit(3);
    siglongjmp(recovery, 1);
}

static void *flicker(void *unused)
{
    while (!finished) {
        mprotect(flickering, 4096, PROT_NONE);
        miss(100);
        mprotect(flickering, 4096, PROT_READ | PROT_WRITE);
        miss(100);
    }
    return unused;
}

/* As a JVM polls for safepoints: the interpreter runs into the same page, and so does the program.
 */
static void *poll_page(void *unused)
{
    for (volatile int round = 0; round < 20000; round++) {
        if (sigsetjmp(recovery, 1)) {
            caught++;
            continue;
        }
        miss(10);
        expected = flickering;
        (void)*expected;
        expected = NULL;
    }
    return unused;
}

static void own_faults(void)
{
    flickering = map(4096, MAP_PRIVATE | MAP_POPULATE);
    sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = recover, .sa_flags = SA_SIGINFO}, NULL);
    const pthread_t flickerer = start(flicker);
    const pthread_t poller = start(poll_page);
    poll_page(NULL);
    pthread_join(poller, NULL);
    finished = 1;
    pthread_join(flickerer, NULL);
    REQUIRE(caught > 0);
    work();
}

static void profile(void)
{
    signal(SIGPROF, count_signal);
    setitimer(ITIMER_PROF, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL);
    work();
    REQUIRE(caught > 0);
}

static void *miss_for_ever(void *unused)
{
    for (;;) {
        miss(1000);
        pthread_testcancel();
    }
    return unused;
}

/* The C library does both with signals of its own. */
static void cancel_and_setuid(void)
{
    const pthread_t thread = start(miss_for_ever);
    for (int round = 0; round < 50; round++) {
        miss(1000);
        REQUIRE(setuid(getuid()) == 0);
    }
    void *result = NULL;
    REQUIRE(pthread_cancel(thread) == 0 && pthread_join(thread, &result) == 0 &&
            result == PTHREAD_CANCELED);
    work();
}

static void block_by_system_call(void)
{
    uint64_t all = UINT64_MAX;
    uint64_t old = 0;
    syscall(SYS_rt_sigprocmask, SIG_BLOCK, &all, &old, sizeof(all));
    while (now_ns(CLOCK_THREAD_CPUTIME_ID) < 4e8)
        miss(10000);
    syscall(SYS_rt_sigprocmask, SIG_SETMASK, &old, NULL, sizeof(old));
    work();
}

static void crash(void)
{
    work();
    *(volatile char *)mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) = 1;
}

static void for_ever(void)
{
    printf("%d\n", getpid());
    for (;;)
        work();
}

CASES(CASE(wait_without_retry), CASE(serve), CASE(block_all), CASE(look_around), CASE(small_stacks),
      CASE(own_faults), CASE(profile), CASE(cancel_and_setuid), CASE(block_by_system_call),
      CASE(crash), CASE(for_ever))
