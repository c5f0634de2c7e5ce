/* Preloaded, this makes any folder behave as a network drive. With REFUSES set, it refuses all that such drives do.
 * With SYNCED set, it lists each file and folder that is synced in the file of that name. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static int fail(int cause) {
    errno = cause;
    return -1;
}

/* A filter also catches the calls that do not go through the C library. */
static void refuse(int call, int cause) {
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | cause),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog filter = {4, steps};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter)) abort();
}

__attribute__((constructor)) static void start(void) {
    refuse(SYS_syncfs, EIO);
    if (!getenv("REFUSES")) return;
    refuse(SYS_fallocate, atoi(getenv("REFUSES")));
    refuse(SYS_flock, ENOLCK);
    refuse(SYS_linkat, EPERM);
    refuse(SYS_fchmod, EPERM);
}

int fsync(int file) {
    struct stat status;
    if (getenv("REFUSES") && fstat(file, &status) == 0 && S_ISDIR(status.st_mode)) return fail(EINVAL);
    if (getenv("SYNCED")) {
        char link[32], path[PATH_MAX + 1];
        snprintf(link, sizeof link, "/proc/self/fd/%d", file);
        ssize_t length = readlink(link, path, PATH_MAX);
        int list = open(getenv("SYNCED"), O_WRONLY | O_APPEND | O_CREAT, 0644);
        if (length < 0) abort();
        path[length++] = '\n';
        if (write(list, path, length) != length) abort();
        close(list);
    }
    return 0;
}

int rename(const char *from, const char *to) {
    if (getenv("REFUSES") && access(to, F_OK) == 0) return fail(EEXIST);
    return renameat(AT_FDCWD, from, AT_FDCWD, to);
}
