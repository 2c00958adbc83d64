/* CMSIS-DSP's headers name this in inline functions that the peer never calls. */
float sqrtf(float x);
