package cubetest

// EnMAPMetadata describes a made product of 6 x 4 pixels, with two VNIR and three SWIR bands. The first of
// SWIR's, which is second by wavelength, is missing.
const EnMAPMetadata = `<?xml version="1.0" encoding="UTF-8"?>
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
</level_X>`

// SentinelMetadata describes a made level 2A product with the bands B1, B2, B8A and B11.
const SentinelMetadata = `<n1:Level-2A_User_Product xmlns:n1="made"><n1:General_Info>
<Product_Info><PRODUCT_START_TIME>2024-06-25T18:59:41.024Z</PRODUCT_START_TIME>
<Product_Organisation><Granule_List><Granule>
<IMAGE_FILE>GRANULE/T_B02_20m</IMAGE_FILE><IMAGE_FILE>GRANULE/T_B02_10m</IMAGE_FILE>
<IMAGE_FILE>GRANULE/T_B8A_20m</IMAGE_FILE><IMAGE_FILE>GRANULE/T_B11_20m</IMAGE_FILE>
</Granule></Granule_List></Product_Organisation></Product_Info>
<Product_Image_Characteristics>
<QUANTIFICATION_VALUES_LIST><BOA_QUANTIFICATION_VALUE unit="none">10000</BOA_QUANTIFICATION_VALUE></QUANTIFICATION_VALUES_LIST>
<BOA_ADD_OFFSET_VALUES_LIST><BOA_ADD_OFFSET band_id="1">-1000</BOA_ADD_OFFSET></BOA_ADD_OFFSET_VALUES_LIST>
<Spectral_Information_List>
<Spectral_Information bandId="0" physicalBand="B1"/>
<Spectral_Information bandId="1" physicalBand="B2"><Wavelength><CENTRAL>492.4</CENTRAL></Wavelength>` + response + `</Spectral_Information>
<Spectral_Information bandId="8" physicalBand="B8A"><Wavelength><CENTRAL>864.7</CENTRAL></Wavelength>` + response + `</Spectral_Information>
<Spectral_Information bandId="11" physicalBand="B11"><Wavelength><CENTRAL>1613.7</CENTRAL></Wavelength></Spectral_Information>
</Spectral_Information_List>
</Product_Image_Characteristics>
</n1:General_Info></n1:Level-2A_User_Product>`

const response = `<Spectral_Response><STEP unit="nm">1</STEP><VALUES>0.1 0.6 1 0.7 0.2</VALUES></Spectral_Response>`
