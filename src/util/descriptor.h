/* A socket message that carries one file descriptor. */
#ifndef CXLEMU_UTIL_DESCRIPTOR_H
#define CXLEMU_UTIL_DESCRIPTOR_H

#include <string.h>
#include <sys/socket.h>

/* `header` points into the rest, so it must not be copied. */
struct descriptor_message {
    struct msghdr header;
    struct iovec data;
    char byte;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
};

/* With `fd` -1, it is ready to receive one. */
static inline void descriptor_pack(struct descriptor_message *message, int fd)
{
    *message = (struct descriptor_message){
        .header = {.msg_iov = &message->data,
                   .msg_iovlen = 1,
                   .msg_control = message->control,
                   .msg_controllen = sizeof(message->control)},
        .data = {&message->byte, 1},
    };
    const struct cmsghdr rights = {CMSG_LEN(sizeof(fd)), SOL_SOCKET, SCM_RIGHTS};
    memcpy(message->control, &rights, sizeof(rights));
    memcpy(message->control + CMSG_LEN(0), &fd, sizeof(fd));
}

/* -1 if none has arrived. */
static inline int descriptor_unpack(const struct descriptor_message *message)
{
    int fd = -1;
    memcpy(&fd, message->control + CMSG_LEN(0), sizeof(fd));
    return fd;
}

#endif
