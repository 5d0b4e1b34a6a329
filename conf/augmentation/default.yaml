# A share is the chance that a clip gets the effect.
room_share: ${default:}
noise_share: ${default:}
min_snr_db: ${default:}
hum_share: ${default:}
buzz_share: ${default:}
click_share: ${default:}
microphone_share: ${default:}
overload_share: ${default:}
movement_share: ${default:}
real_room_share: ${default:}
real_noise_share: ${default:}
rooms: ${default:}  # these two are folders under $DTMST_DATA
noises: ${default:}
