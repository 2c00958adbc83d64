/* DMA streams in direct mode, set up in the order of RM0090 section 10.3.17. */
#include "drivers.h"
#include "registers/rcc.h"

static void clear_flags(const zb_dma_route *route)
{
    static const uint8_t shifts[4] = {0, 6, 16, 22};
    const uint32_t all = ZB_DMA_LISR_FEIF0 | ZB_DMA_LISR_DMEIF0 | ZB_DMA_LISR_TEIF0 |
                         ZB_DMA_LISR_HTIF0 | ZB_DMA_LISR_TCIF0;
    volatile zb_dma *dma = route->controller;
    *(route->stream < 4 ? &dma->LIFCR : &dma->HIFCR) = all << shifts[route->stream % 4];
}

void zb_dma_init(void)
{
    zb_clock_enable(&ZB_RCC->AHB1ENR, ZB_RCC_AHB1ENR_DMA1EN | ZB_RCC_AHB1ENR_DMA2EN);
}

void zb_dma_start(const zb_dma_route *route, const volatile void *memory, uint32_t count)
{
    volatile zb_dma_stream *stream = &route->controller->S[route->stream];
    stream->PAR = (uintptr_t)route->peripheral;
    stream->M0AR = (uintptr_t)memory;
    stream->NDTR = count;
    stream->CR = route->control | ZB_DMA_S0CR_MINC;
    zb_barrier(); /* the stream reads memory as soon as it is on */
    stream->CR |= ZB_DMA_S0CR_EN;
}

void zb_dma_stop(const zb_dma_route *route)
{
    volatile zb_dma_stream *stream = &route->controller->S[route->stream];
    stream->CR &= ~ZB_DMA_S0CR_EN;
    while (stream->CR & ZB_DMA_S0CR_EN) {
    }
    clear_flags(route); /* stopping sets the flag of a finished transfer */
}

uint32_t zb_dma_remaining(const zb_dma_route *route)
{
    return route->controller->S[route->stream].NDTR;
}
