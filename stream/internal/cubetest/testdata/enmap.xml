<?xml version="1.0" encoding="UTF-8"?>
<level_X>
<base><level>L1B</level><temporalCoverage><startTime>2020-06-26T10:20:21.000000Z</startTime></temporalCoverage></base>
<specific>
<backgroundValue>0</backgroundValue><sunElevationAngle><center unit="DEG">63.5</center></sunElevationAngle>
<vnirProductQuality><expectedChannelsList>1,3</expectedChannelsList><missingChannelsList/></vnirProductQuality>
<swirProductQuality><expectedChannelsList>2,4,5</expectedChannelsList><missingChannelsList>2</missingChannelsList></swirProductQuality>
<bandCharacterisation>
<bandID><wavelengthCenterOfBand>420</wavelengthCenterOfBand><FWHMOfBand>6</FWHMOfBand><GainOfBand>1e-06</GainOfBand><OffsetOfBand>0.1</OffsetOfBand></bandID>
<bandID><wavelengthCenterOfBand>980</wavelengthCenterOfBand><FWHMOfBand>7</FWHMOfBand><GainOfBand>2e-06</GainOfBand><OffsetOfBand>0.2</OffsetOfBand></bandID>
<bandID><wavelengthCenterOfBand>905</wavelengthCenterOfBand><FWHMOfBand>8</FWHMOfBand><GainOfBand>3e-06</GainOfBand><OffsetOfBand>0.3</OffsetOfBand></bandID>
<bandID><wavelengthCenterOfBand>1600</wavelengthCenterOfBand><FWHMOfBand>9</FWHMOfBand><GainOfBand>4e-06</GainOfBand><OffsetOfBand>0.4</OffsetOfBand></bandID>
<bandID><wavelengthCenterOfBand>2400</wavelengthCenterOfBand><FWHMOfBand>10</FWHMOfBand><GainOfBand>5e-06</GainOfBand><OffsetOfBand>-0.5</OffsetOfBand></bandID>
</bandCharacterisation>
</specific>
<product>
<image>
<vnir><channels>2</channels><name>ENMAP01-L1B-SPECTRAL_IMAGE_VNIR.TIF</name><dimension><columns>6</columns><rows>4</rows></dimension></vnir>
<swir><channels>3</channels><name>ENMAP01-L1B-SPECTRAL_IMAGE_SWIR.TIF</name><dimension><columns>6</columns><rows>4</rows></dimension></swir>
</image>
<time><swir><frameTime>2020-06-26T10:20:21.000Z</frameTime><frameTime>2020-06-26T10:20:21.005Z</frameTime></swir></time>
</product>
</level_X>
