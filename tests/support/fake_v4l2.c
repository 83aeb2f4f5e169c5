/* A V4L2 camera for LD_PRELOAD. It answers the requests that are made of /dev/zero, whose mappings serve as
 * its buffers. It offers two formats, is set to the one that FFmpeg likes less, and stalls after 40 frames. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { WIDTH = 64, HEIGHT = 48, BUFFERS = 16, FRAMES = 40, USUAL_RATE = 30 };
static unsigned format = V4L2_PIX_FMT_GREY, rate = 10, queued[BUFFERS], sent;

static unsigned frame_bytes(void) { return WIDTH * HEIGHT * (format == V4L2_PIX_FMT_GREY ? 1 : 2); }

static int fail(int code) {
    errno = code;
    return -1;
}

static int dequeue(int fd, struct v4l2_buffer *buffer) {
    unsigned index = 0;
    while (index < BUFFERS && !queued[index]) index++;
    if (sent == FRAMES || index == BUFFERS) {
        while (!(fcntl(fd, F_GETFL) & O_NONBLOCK)) pause();
        return fail(EAGAIN);
    }
    queued[index] = 0;
    buffer->index = index;
    buffer->bytesused = frame_bytes();
    buffer->timestamp = (struct timeval){1000 + sent / rate, sent % rate * 1000000 / rate};
    sent++;
    return 0;
}

int ioctl(int fd, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (_IOC_TYPE(request) != 'V') return syscall(SYS_ioctl, fd, request, argument);
    struct v4l2_pix_format *pixels = &((struct v4l2_format *)argument)->fmt.pix;
    struct v4l2_captureparm *pace = &((struct v4l2_streamparm *)argument)->parm.capture;
    struct v4l2_buffer *buffer = argument;
    switch ((unsigned)request) {
    case VIDIOC_QUERYCAP:
        *(struct v4l2_capability *)argument =
            (struct v4l2_capability){.capabilities = V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_STREAMING};
        return 0;
    case VIDIOC_S_FMT:
        if (pixels->pixelformat == V4L2_PIX_FMT_YUYV || pixels->pixelformat == V4L2_PIX_FMT_GREY)
            format = pixels->pixelformat;
        rate = USUAL_RATE;
        /* fall through */
    case VIDIOC_G_FMT:
        *pixels = (struct v4l2_pix_format){WIDTH, HEIGHT, format, V4L2_FIELD_NONE, 0, frame_bytes()};
        return 0;
    case VIDIOC_S_PARM:
        rate = pace->timeperframe.denominator / pace->timeperframe.numerator;
        /* fall through */
    case VIDIOC_G_PARM:
        pace->capability = V4L2_CAP_TIMEPERFRAME;
        pace->timeperframe = (struct v4l2_fract){1, rate};
        return 0;
    case VIDIOC_REQBUFS:
        ((struct v4l2_requestbuffers *)argument)->count = BUFFERS;
        return 0;
    case VIDIOC_QUERYBUF:
        buffer->length = frame_bytes();
        buffer->m.offset = 0;
        return 0;
    case VIDIOC_QBUF:
        queued[buffer->index] = 1;
        return 0;
    case VIDIOC_DQBUF:
        return dequeue(fd, buffer);
    case VIDIOC_STREAMOFF: {
        unsigned held = 0;
        for (unsigned index = 0; index < BUFFERS; index++) held += !queued[index];
        dprintf(1, "%.4s at %u, %u buffers held\n", (char *)&format, rate, held);
        return 0;
    }
    case VIDIOC_G_INPUT:
        *(int *)argument = 0;
        return 0;
    case VIDIOC_ENUMINPUT:
    case VIDIOC_STREAMON:
        return 0;
    default:
        return fail(ENOTTY);
    }
}
